"""Sionna, Mitsuba and Dr.Jit, imported in the order that makes them work."""

from mmrl.channels.tracing.llvm import select_llvm

select_llvm()

import drjit as dr  # noqa: E402
import mitsuba as mi  # noqa: E402

__all__ = ["dr", "mi", "start"]


def start(gpu: bool = False) -> None:
    """Chooses the device. Call it before `sionna.rt` is imported, which would take any GPU."""
    if not (mi.variant() or "").endswith("_ad_mono_polarized"):  # Sionna works with no other
        mi.set_variant("cuda_ad_mono_polarized" if gpu else "llvm_ad_mono_polarized")
        # One CPU is what Ray reserved. One thread also finds the same paths every time.
        dr.set_thread_count(1)

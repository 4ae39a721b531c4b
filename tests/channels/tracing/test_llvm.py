import pytest

import mmrl
from mmrl.channels.tracing.llvm import probe_llvm, select_llvm


def test_the_default_llvm_compiles():
    assert int(probe_llvm().split(".")[0]) >= 17


@pytest.mark.parametrize("exists", [False, True])
def test_an_unusable_llvm_gets_a_message(monkeypatch, tmp_path, exists):
    if exists:
        (tmp_path / "libLLVM.so").write_text("not a library")
    monkeypatch.setenv("DRJIT_LIBLLVM_PATH", str(tmp_path / "libLLVM.so"))
    with pytest.raises(mmrl.UserError, match="cannot use DRJIT_LIBLLVM_PATH"):
        select_llvm()

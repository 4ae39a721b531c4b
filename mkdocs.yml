# `make site` copies the manual and the files that it links to into build/pages, and builds this.
site_name: mmrl
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder too
strict: true
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on GitHub, Greek letters included.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocs-jupyter: {include: ["*.ipynb"], include_source: true, cache: false, custom_mathjax_url: "data:,"}
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
nav:
  - Start: README.md
  - What most users need:
      - docs/environments.md
      - docs/methods.md
      - docs/compare.md
      - docs/measures.md
      - docs/limits.md
  - Install and learn:
      - docs/install.md
      - Tutorial: docs/tutorial.ipynb
      - docs/terms.md
  - Publish:
      - docs/benchmark.md
      - docs/results.md
      - docs/checks.md
  - Train and deploy:
      - docs/sweeps.md
      - docs/cluster.md
      - docs/export.md
      - docs/deploy.md
      - docs/anywhere.md
      - docs/logs.md
  - Bring your data:
      - docs/maps.md
      - docs/channels.md
      - docs/drive-tests.md
  - Know the model:
      - docs/3gpp.md
      - docs/grids.md
      - docs/streets.md
      - docs/districts.md
      - docs/users.md
      - docs/phone.md
      - docs/model.md
  - Look up:
      - docs/state.md
      - docs/baselines.md
      - docs/learners.md
      - docs/settings.md
      - docs/datasets.md
      - docs/api.md
      - docs/docstrings.md
      - Changelog: CHANGELOG.md
  - Change mmrl:
      - docs/architecture.md
      - docs/contributing.md

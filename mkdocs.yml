site_name: BRIL
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [style.css]
use_directory_urls: false  # so that the built site opens from a folder
exclude_docs: |
  examples/
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Run experiments:
      - psychopy.md
      - psychopy-trackers.md
  - Analyse recordings:
      - analysis.md
      - study.md
      - looking.md
  - Add a method:
      - algorithm.md
      - plugins.md
  - Reference:
      - Results:
          - verdict.md
          - calibration.md
          - figures.md
      - Data in and out:
          - formats.md
          - formats-rigs.md
          - regions.md
          - export.md
      - Interfaces:
          - command-line.md
          - notebook.md
          - psychopy-code.md
          - api.md
      - How it works:
          - model.md
          - depths-and-tests.md
          - architecture.md
          - glossary.md
      - How well it works:
          - accuracy.md
          - benchmarks.md
          - psychopy-figures.md
          - limits.md
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: ["."]
      check_paths: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            filters: ["!^_"]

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
  - Start:
      - In PsychoPy Builder: psychopy.md
      - With a recording: analysis.md
      - With a whole study: study.md
      - A curve of looking: looking.md
      - Writing a plugin: plugins.md
  - Use:
      - regions.md
      - verdict.md
      - calibration.md
      - command-line.md
      - formats.md
      - formats-rigs.md
      - export.md
      - notebook.md
      - figures.md
      - psychopy-trackers.md
      - psychopy-code.md
      - depths-and-tests.md
  - Understand:
      - model.md
      - algorithm.md
      - accuracy.md
      - benchmarks.md
      - psychopy-figures.md
      - limits.md
  - Look up:
      - glossary.md
      - api.md
      - architecture.md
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

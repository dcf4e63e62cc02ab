site_name: BRIL
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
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
      - Writing a plugin: plugins.md
  - Use:
      - Reading a verdict: verdict.md
      - Mappings and the saved file: calibration.md
      - command-line.md
      - formats.md
      - notebook.md
      - figures.md
      - psychopy-code.md
      - methods.md
  - Understand:
      - method.md
      - benchmarks.md
      - psychopy-figures.md
      - limits.md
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

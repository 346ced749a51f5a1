site_name: layoutc
site_description: A layout compiler for parity-unfolded magic-state factories on cat-qubit chips
site_dir: build/site
# Each page is a file of its own name, so the site also opens without a server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [README.md, layoutc]
extra_css: [site.css]

theme:
  name: material
  # The reader's own fonts, so that the site loads nothing from other hosts.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

nav:
  - Home: index.md
  - Start:
      - idea.md
      - designing.md
      - planning.md
      - machine.md
  - Compile:
      - compiling.md
      - choosing.md
      - sturdier.md
      - rules.md
      - layout-file.md
      - targets.md
      - noise.md
      - calibration.md
      - floorplan.md
      - cells.md
      - masks.md
      - sectors.md
  - Simulate and estimate:
      - simulation.md
      - sweeps.md
      - circuits.md
      - cnot-order.md
      - costs.md
      - synthesis.md
  - Results and limits:
      - simulation-results.md
      - results.md
      - paper.md
      - limits.md
  - Python:
      - api.md
      - reference.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/site_hooks.py:FencedExamples"]
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

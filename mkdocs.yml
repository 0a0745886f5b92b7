site_name: anyroute
site_description: Exact and heuristic planning of networks with unicast and anycast traffic
strict: true
use_directory_urls: false  # so that the built site also opens from a folder
exclude_docs: |
  site/*.py
  site/__pycache__/

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site/extra.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members: false
hooks: [docs/site/hooks.py]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Which problem is mine?: index.md
  - Glossary: glossary.md
  - Tutorials:
      - tutorials/sndlib.md
      - tutorials/backbone.md
      - tutorials/cut-family.md
      - tutorials/heuristic.md
      - tutorials/own-model.md
  - The problems:
      - design.md
      - planning.md
      - two-layer.md
      - Flow assignment: cfa.md
      - Spectrum assignment: rsa.md
      - rsa-online.md
      - survivable.md
  - Guides:
      - paths.md
      - file-formats.md
      - reports.md
      - sndlib.md
      - long-proofs.md
      - certificates.md
      - cuts.md
      - own-models.md
      - heuristics.md
      - plugins.md
      - solvers.md
      - studies.md
      - citing.md
  - Mathematics:
      - methods/bounds.md
      - Network design: methods/design.md
      - methods/capacity-tree.md
      - methods/shared-protection.md
      - methods/large-networks.md
      - methods/cuts.md
      - Two-layer design: methods/two-layer.md
      - Flow assignment: methods/cfa.md
      - Spectrum assignment: methods/rsa.md
      - Survivable routing: methods/survivable.md
  - Measurements:
      - measurements/index.md
      - Network design: measurements/design.md
      - The table of SNDlib: sndlib-table.md
      - Two-layer design: measurements/two-layer.md
      - Flow assignment: measurements/cfa.md
      - Spectrum assignment: measurements/rsa.md
      - Online RSA: measurements/rsa-online.md
      - Survivable routing: measurements/survivable.md
      - Reading files: measurements/reading.md
  - Reference:
      - Options and results: python.md
      - reference/python.md
      - reference/commands.md
      - certificate-format.md
      - architecture.md

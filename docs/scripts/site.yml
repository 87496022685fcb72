# Zensical's settings, which manual.py completes.
site_name: photonsync
site_description: Frame synchronization for photon-counting links
use_directory_urls: false  # so that the built pages also open from a folder

nav:
  - Start:
      - Overview: index.md
      - Guide: guide.md
      - Troubleshooting: troubleshooting.md
      - The model: model.md
  - Receive:
      - Captures: captures.md
      - Receiver: receiver.md
      - The model of the light: light.md
      - Timing: timing.md
      - Frames that repeat: repeating.md
      - Bits: bits.md
      - Modulations: modulations.md
      - Bring-up: bring-up.md
      - Real links: real-links.md
  - Design and simulate:
      - Design: design.md
      - Analysis: analysis.md
      - Simulation: simulation.md
      - Sweeps: sweeps.md
      - Firmware: firmware.md
      - FPGA: fpga.md
  - Reference:
      - Python API: api.md
      - Conventions: conventions.md
      - Changelog: changelog.md
      - Performance: performance.md
      - Platforms: platforms.md
  - Develop:
      - Code map: code-map.md
      - Contributing: contributing.md
      - Licence: licence.md

theme:
  font: false  # a lab computer may have no network
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: ["$ROOT/python"]
          options:
            allow_inspection: false  # the source is read, so the site needs no build of the core
            docstring_style: google
            extensions: [dataclasses, "$ROOT/docs/scripts/public_names.py"]
            filters: ["!^_"]
            group_by_category: false
            heading_level: 3
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            show_labels: false

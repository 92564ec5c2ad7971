site_name: hydro
site_dir: build/manual
use_directory_urls: false
strict: true
theme: {name: readthedocs, highlightjs: false}
hooks: [scripts/manual.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, show_source: false, heading_level: 2, show_root_full_path: false}
nav:
  - index.md
  - tutorial.md
  - Stating a problem: [setups.md, coordinates.md, refinement.md, units.md, tables.md, compatibility.md]
  - Running it: [running.md, parallel.md, analysis.md, tools.md, files.md, reference.md]
  - Methods: [accuracy.md, eulerian.md, lagrangian.md, ale.md]
  - Physics:
      - rotation.md
      - matter.md
      - bodies.md
      - gravity.md
      - particles.md
      - sources.md
      - diffusion.md
      - radiation.md
      - incompressible.md
      - shallow_water.md
      - equilibrium.md
      - kinetic.md
  - The code: [validation.md, performance.md, architecture.md]

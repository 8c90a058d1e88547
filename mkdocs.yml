site_name: cvxwpt
use_directory_urls: false
hooks: [docs/hooks.py]
extra_css: [docs/site.css]
validation: {anchors: warn}

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.integrate]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocs-jupyter: {include: ["*.ipynb"], cache: false}
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warnings: false}
            docstring_section_style: list
            extensions: [docs/hooks.py]
            filters: ["!^_"]
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - README.md
  - Tutorial: docs/tutorial.md
  - docs/glossary.md
  - The link:
      - docs/model.md
      - docs/problem-files.md
      - docs/rectenna.md
      - docs/fitting-a-board.md
      - docs/links.md
      - docs/supply.md
      - docs/schedules.md
      - docs/measurements.md
      - docs/learning.md
      - docs/amplifiers.md
      - docs/receivers.md
      - Export: docs/export.md
  - Optimising:
      - docs/optimiser.md
      - docs/subproblems.md
      - docs/bounds.md
      - docs/studies.md
      - docs/paper.md
      - docs/performance.md
  - Notebooks:
      - notebooks/quick-start.ipynb
      - notebooks/what-if.ipynb
      - notebooks/when-it-pays.ipynb
      - notebooks/lab-bench.ipynb
      - notebooks/learning.ipynb
      - notebooks/supply.ipynb
      - notebooks/reflecting-surface.ipynb
      - notebooks/trade-off.ipynb
      - notebooks/monte-carlo.ipynb
      - notebooks/proof.ipynb
      - notebooks/own-algorithm.ipynb
      - notebooks/subproblems.ipynb
      - notebooks/solvers.ipynb
  - Look-up:
      - docs/api.md
      - docs/reference.md
      - SigMF extension: docs/cvxwpt.sigmf-ext.md
      - docs/architecture.md

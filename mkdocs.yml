site_name: tmmp-explorer
strict: true
hooks: [docs/components.py]
exclude_docs: "*.py"
not_in_nav: figures/*.md
theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
nav:
  - Getting started: index.md
  - Your own data: data.md
  - Components: components.md
  - Fitting: fitting.md
  - Validation: validation.md
  - Reviewing and serving: review.md
  - Child mortality: mortality.md
  - Methods: methods.md
  - Measured figures: figures.md
  - Architecture: architecture.md

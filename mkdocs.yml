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
  - Guides:
      - Estimate my indicator: guides/estimate.md
      - Update one country: guides/update.md
      - Compare two models: guides/compare.md
      - Run a review: guides/review.md
      - Make a figure for a paper: guides/figure.md
      - Add a component: guides/component.md
  - Reference:
      - Gallery: gallery.md
      - The app: app.md
      - Your own data: data.md
      - Components: components.md
      - Fitting: fitting.md
      - Cautions: cautions.md
      - Validation: validation.md
      - Search: search.md
      - Ask why: why.md
      - Fertility to 2100: fertility.md
      - Totals and targets: totals.md
      - Figures and tables: paper.md
      - Reviewing and serving: review.md
      - The workspace: workspace.md
      - Child mortality: mortality.md
      - Stan programs: stan.md
  - Background:
      - Methods: methods.md
      - Measured figures: figures.md
      - Architecture: architecture.md

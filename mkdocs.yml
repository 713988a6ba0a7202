site_name: lagrangian-bandits
site_description: Spend a limited budget of labels or simulation runs where it counts.
strict: true
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: "*.py"
hooks: [docs/hooks.py]
extra_css: [site.css]
watch: [figures]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/docstrings.py]
            docstring_options:
              warnings: false # a docstring need not list every argument, nor repeat its type
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_signature_annotations: true
            show_root_toc_entry: false
            show_source: false

nav:
  - Start here: index.md
  - Labelling:
      - Your own labelling job: requester.md
      - Label Studio in detail: label-studio.md
      - Live campaigns: campaign.md
      - Who the good workers are: workers.md
      - Known answers and models: known.md
      - Learn from what the tasks say: content.md
      - Budgets in money: money.md
      - The stated accuracy: accuracy.md
      - Measure the accuracy: audit.md
      - Certify an accuracy: certify.md
      - Data: data.md
  - Tests and simulations:
      - Which systems beat a standard: mcs.md
      - Flaky tests in CI: mcs-tests.md
      - Scores against a pass mark: mcs-scores.md
      - A numeric output: mcs-simulation.md
      - Long jobs: mcs-jobs.md
      - Runs already made: mcs-recorded.md
      - The model: mcs-model.md
  - Research:
      - Comparing crowd policies: crowd.md
      - A crowd that leans: threshold.md
      - Tables and figures for a paper: paper.md
      - Compare your own policy: own-policy.md
      - Your own policy for mcs: mcs-own.md
      - Restless bandits: restless.md
      - Restless models: restless-models.md
      - Restless policies: restless-policies.md
      - Restless methods: restless-methods.md
      - The thesis's figures: figures/README.md
  - Reference:
      - Commands and JSON: reference.md
      - Reference for mcs: mcs-reference.md
      - Python API:
          - bandits: api/bandits.md
          - bandits.restless: api/restless.md
          - crowd: api/crowd.md
          - mcs: api/mcs.md
      - Performance: performance.md
  - Developing:
      - Architecture: architecture.md
      - Add a plugin: plugin.md

site_name: selmaint_mp
site_description: Selective and opportunistic maintenance optimisation, exact and heuristic
docs_dir: docs/site/assets  # the pages stay where they are in the repository; see the hooks
site_dir: build/site
use_directory_urls: false
strict: true
hooks:
  - docs/site/pages.py
  - docs/site/mathematics.py
watch: [README.md, CONTRIBUTING.md, docs, formulations, selmaint_mp]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            heading_level: 3
            line_length: 88
            members: false  # the page itself lists those that are public
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Start:
      - docs/tutorial.md
      - docs/concepts.md
      - docs/features.md
  - Guides:
      - docs/data.md
      - docs/solving.md
      - docs/models.md
      - docs/experiments.md
      - docs/studies.md
      - docs/policies.md
      - docs/sensitivity.md
      - docs/simulation.md
      - docs/output.md
      - docs/extending.md
      - docs/own-problem.md
  - Features:
      - docs/lives.md
      - docs/structures.md
      - docs/crews.md
      - docs/uncertainty.md
      - docs/fleets.md
  - Methods:
      - docs/methods.md
      - docs/heuristics.md
      - docs/certificates.md
  - Formulations: formulations/README.md
  - Reference:
      - docs/instances.md
      - docs/api.md
      - docs/limits.md
      - docs/benchmarks.md
      - docs/audit.md
      - docs/citing.md
      - docs/upgrading.md
  - Develop:
      - CONTRIBUTING.md
      - docs/architecture.md

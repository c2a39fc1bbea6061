site_name: qemfit
site_description: Fit distributions to censored, grouped and truncated data
site_dir: build/site
# So that the pages open straight from the disk.
use_directory_urls: false
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - An inspection study: inspection-study.md
      - Non-detects: non-detects.md
      - A warranty forecast: forecast.md
      - Without a terminal: app.md
  - How to:
      - Read a file: files.md
      - Read maintenance records: records.md
      - Fit in Python: fitting.md
      - Work in a notebook: python.md
      - Get bounds: uncertainty.md
      - Ask for any quantity: asking.md
      - Choose and check a model: model-checks.md
      - Assume no family: nonparametric.md
      - Draw plots: plots.md
      - Fit many groups: groups.md
      - Add covariates: regression.md
      - Fit cure models and mixtures: mixtures.md
      - Separate failure modes: failure-modes.md
      - Fit delays: delays.md
      - Come from another package: other-packages.md
      - Upgrade from 0.1: upgrading.md
      - Changelog: changelog.md
  - Reference:
      - The command: command.md
      - Python functions: reference.md
      - Python results: results.md
      - Families: families.md
      - What combines: combinations.md
      - Layouts: layouts.md
      - File formats: formats.md
      - Saved fits: saved-fits.md
      - Errors: errors.md
      - Example data: example-data.md
  - Method:
      - How it fits: method.md
      - Calibration: calibration.md
      - The paper's study: study.md
      - Speed: speed.md
      - Development: development.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

hooks: [.ci/mkdocs_hooks.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            # forecast documents its keywords one by one, though its signature takes them as **options.
            docstring_options: {warn_unknown_params: false}
            merge_init_into_class: true
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_overloads: false
            line_length: 90
            members_order: source
            filters: ["!^_"]

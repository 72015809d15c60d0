# `make docs` builds this into site/. It opens from a file, and loads nothing from the network.
site_name: TPFC
site_description: Train timetabling with passenger flow control
strict: true
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
not_in_nav: /files/
hooks: [scripts/website/hooks.py]
watch: [README.md, CHANGELOG.md, examples, tpfc, tpfc_env, agents, baselines]

theme:
  name: material
  font: false
  icon: { logo: material/subway-variant }
  palette: { primary: blue grey, accent: deep orange }
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra: { generator: false, polyfills: [assets/iframe-worker.js] }
extra_css: [assets/site.css]

markdown_extensions:
  - attr_list
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as on GitHub

plugins:
  - search: { separator: '[\s\-_.,:()\[\]"]+' }
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/website/reference.py:Roles]
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            line_length: 96
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

# A file outside docs/ has the address files/PATH.md. The reference comes last: the hooks fill it.
nav:
  - Home:
      - index.md
      - Changelog: files/CHANGELOG.md
  - For researchers:
      - The path: researcher.md
      - "Notebook: train a policy": files/examples/notebooks/train-a-policy.ipynb.md
      - Environments:
          - Which one?: environments/index.md
          - The planning task: environments/planning-task.md
          - Drawn lines: environments/lines.md
          - The live task: environments/live-task.md
          - The regulation task: environments/regulation-task.md
          - Drawn days: environments/days.md
      - Policies: policies.md
      - Training: training.md
      - The benchmark: benchmark.md
      - Extending it: extending.md
  - For planners:
      - The path: planner.md
      - "Notebook: plan a line": files/examples/notebooks/plan-a-line.ipynb.md
      - Importing a feed: import.md
      - Ridership: ridership.md
      - Both directions: railway.md
      - "How many trains?": fleet-size.md
      - One timetable for many days: many-days.md
      - Operating a day: operate.md
      - Trains that run late: simulate.md
      - Outputs: outputs.md
  - Concepts:
      - The model: model.md
      - Objectives, the fleet and services: objectives-and-services.md
      - The mathematics: mathematics.md
      - Searches: methods.md
      - The MILP: milp.md
      - The data: data.md
      - Glossary: glossary.md
  - Results:
      - Planning: results/planning.md
      - Live days: results/live.md
      - Regulation: results/regulation.md
      - Beside the paper: results/paper.md
      - Performance: performance.md
  - Reference:
      - The command line: command-line.md
      - The scenario format: scenario-format.md
      - Training settings: training-reference.md
      - Plots: plots.md
      - Development: development.md
  - API reference:
      - Overview: reference.md

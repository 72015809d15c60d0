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
      - Glossary: glossary.md
      - Changelog: files/CHANGELOG.md
  - For researchers:
      - The path: researcher.md
      - "Notebook: train a policy": files/examples/notebooks/train-a-policy.ipynb.md
      - Environments:
          - Which one?: environments/index.md
          - TPFC-BatongLive-v0: environments/batong-live.md
          - TPFC-Live-v0: environments/live.md
          - TPFC-Batong-v0: environments/batong.md
          - TPFC-BatongDays-v0: environments/batong-days.md
          - TPFC-Lines-v0: environments/lines.md
          - TPFC-Simple-v0: environments/simple.md
          - TPFC-v0: environments/own.md
          - TPFC-Services-v0: environments/services.md
      - The two tasks:
          - The planning task: environment.md
          - The live task: live.md
      - Methods and agents:
          - Searches: methods.md
          - The MILP: milp.md
          - MPC and hindsight: mpc.md
          - Policies: policies.md
          - Training: training.md
          - Training reference: training-reference.md
      - Results:
          - Planning: results/planning.md
          - Live: results/live.md
          - Running a benchmark: benchmark.md
          - Beside the paper: paper.md
          - Performance: performance.md
  - For planners:
      - The path: planner.md
      - "Notebook: plan a line": files/examples/notebooks/plan-a-line.ipynb.md
      - Your own line: own-line.md
      - Both directions: railway.md
      - One timetable for many days: many-days.md
      - Choosing services: choosing-services.md
      - Operating a day: operate.md
      - What goes in:
          - A GTFS feed: import.md
          - Ridership: ridership.md
          - The scenario format: scenario-format.md
      - What comes out:
          - The command line: command-line.md
          - Outputs: outputs.md
          - Plots: plots.md
  - The model:
      - The paper's model: model.md
      - Beyond the paper: operations.md
      - The mathematics: mathematics.md
      - The data: data.md
  - Development:
      - Building and testing: development.md
      - Extending it: extending.md
  - API reference:
      - Overview: reference.md

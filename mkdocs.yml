# The manual as a site. `make site` builds it into site/.
site_name: fcbench
site_description: An open ROS 2 control stack for fuel-cell test benches
site_author: fcbench developers
copyright: fcbench developers, Apache License 2.0

# This theme is part of MkDocs, and brings its own fonts. A bench's computer is often offline, so
# the site loads nothing from another host, as the theme's highlighter would.
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css:
  - site.css

plugins:
  - search

markdown_extensions:
  - pymdownx.superfences  # for a code block within a list
  - tables
  - toc:
      permalink: "#"

# The scripts that generate pages stay out. The examples that pages link to stay in.
exclude_docs: |
  /make_*.py
  /*_page.py
  /reference_pages/
  __pycache__/
  *.egg-info/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Getting started:
      - Overview: index.md
      - Installation: installation.md
      - Tutorial: tutorial.md
  - Tasks:
      - Write a scenario: scenarios.md
      - Write a procedure: procedures.md
      - Run and steer a test: running.md
      - Use the panel: panel.md
      - Run for days: long-runs.md
      - Safety: safety.md
      - Describe your bench: your-bench.md
      - Connect the hardware: hardware.md
      - Keep the cycle on time: real-time.md
      - Calibrate the model: calibration.md
      - Logs, bags and replays: logs.md
      - Use Python: python.md
      - Write a node: own-nodes.md
      - Add a plant: adding-a-plant.md
      - Troubleshoot: troubleshooting.md
  - Reference:
      - Commands: commands.md
      - Launch files: launch-files.md
      - Alarms: alarms.md
      - States: states.md
      - Gas conditioning: gas-conditioning.md
      - Coolant loop: coolant-loop.md
      - PEM air supply: pem-air-supply.md
      - Solid oxide stack: sofc.md
      - The hardware file: hardware-file.md
      - Parameters: parameters.md
      - The run folder: run-folder.md
      - Metrics: metrics.md
      - Signals: signals.md
      - Topics and tuning: reference.md
      - Messages: messages.md
      - The plant interface: plant-interface.md
      - Glossary: glossary.md
      - Old names: old-names.md
  - Background:
      - Architecture: architecture.md
      - DDS settings: dds.md
      - Design of the gas control: gas-conditioning-design.md
      - Design of the coolant control: coolant-loop-design.md
      - Design of the PEM control: pem-air-supply-design.md
      - Design of the solid oxide control: sofc-design.md
      - Simulated gas benches: simulated-benches.md
      - Control results: results.md
      - Fault trials: fault-trials.md
      - Speed: speed.md

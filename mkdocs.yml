# The manual as a site. `make site` builds it into site/.
site_name: fcbench
site_description: An open ROS 2 control stack for fuel-cell test benches
site_author: fcbench developers
copyright: fcbench developers, Apache License 2.0

# A bench's computer is often offline, so the site loads nothing from another host.
theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight

plugins:
  - search

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

# The scripts that generate pages stay out. The examples that pages link to stay in.
exclude_docs: |
  /*.py
  !/own_*.py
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
      - Describe a test and run it:
          - Write a scenario: scenarios.md
          - Write a procedure: procedures.md
          - Run and steer a test: running.md
          - Use the panel: panel.md
          - Run for days: long-runs.md
          - Troubleshoot: troubleshooting.md
      - Connect a real bench:
          - Safety: safety.md
          - Connect the hardware: hardware.md
          - Keep the cycle on time: real-time.md
          - Calibrate the model: calibration.md
      - Work with data:
          - Logs, bags and replays: logs.md
          - Use Python: python.md
      - Extend fcbench:
          - Write a node: own-nodes.md
          - Add a plant: adding-a-plant.md
  - Reference:
      - Operation:
          - Commands: commands.md
          - Launch files: launch-files.md
          - Alarms: alarms.md
          - States: states.md
      - Files:
          - The hardware file: hardware-file.md
          - Parameters: parameters.md
          - The run folder: run-folder.md
          - Metrics: metrics.md
      - Interfaces:
          - Signals: signals.md
          - Topics and tuning: reference.md
          - Messages: messages.md
      - Words:
          - Glossary: glossary.md
          - Old names: old-names.md
  - Background:
      - Design:
          - Architecture: architecture.md
      - Plants:
          - Gas conditioning: gas-conditioning.md
          - Simulated gas benches: simulated-benches.md
          - Coolant loop: coolant-loop.md
          - PEM air supply: pem-air-supply.md
          - Solid oxide stack: sofc.md
      - Evidence:
          - Control results: results.md
          - Fault trials: fault-trials.md
          - Speed: speed.md

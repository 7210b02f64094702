site_name: coverage-engine
docs_dir: build/docs # `python tasks.py docs` copies docs/ there, with fresh pictures
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: deep orange }
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, { toc: { permalink: true } }]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn }
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Gallery: gallery.md
  - How to:
      - Maps and outputs: usage.md
      - Working with results: results.md
      - The planner: planner.md
      - Stations and antennas: stations.md
      - Conductivity, terrain and population: data.md
      - Service areas: service.md
      - Interference and channel selection: interference.md
      - Allocation studies: allocation.md
      - Regional runs: runs.md
      - LF and VLF predictions: low_band.md
      - HF predictions: hf.md
      - Ground-wave delay and Loran: phase.md
      - Field strength surveys: survey.md
  - Methods:
      - methods/ground_wave.md
      - methods/integral_equation.md
      - methods/night.md
      - methods/low_band.md
      - methods/hf.md
      - methods/reception.md
      - methods/surveys.md
      - measurements.md
      - figures.md
  - Reference:
      - reference/functions.md
      - reference/commands.md
      - reference/settings.md
      - reference/plan.md
      - reference/variables.md
      - reference/outputs.md
      - reference/station_files.md
      - reference/ground_files.md
      - reference/rule_files.md
      - reference/survey_files.md
      - glossary.md
      - bibliography.md
      - credits.md
      - architecture.md

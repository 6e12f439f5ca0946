site_name: spectral_confounds
site_description: Find out whether the 1/f background of EEG and MEG made your effect.
docs_dir: docs
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions: [pymdownx.superfences, tables]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            heading_level: 2
            separate_signature: true
            show_bases: false
            show_source: false
nav:
  - index.md
  - Start:
      - tutorial.md
      - from-mne.md
      - resting.md
      - checks.md
      - designs.md
      - maps.md
      - conventions.md
  - Topics:
      - frequency-sliding.md
      - baselines.md
      - fits.md
      - coupling.md
      - event-related.md
      - drift.md
      - statistics.md
      - scale.md
  - Evidence:
      - error-rates.md
      - real-studies.md
      - papers.md
      - benchmarks.md
  - Help:
      - troubleshooting.md
      - citing.md
      - changelog.md
      - contributing.md
  - Reference:
      - api/mne.md
      - api/freqslide.md
      - api/drift.md
      - api/tfbaseline.md
      - api/aperiodic.md
      - api/simulate.md
      - api/stats.md
      - api/plot.md

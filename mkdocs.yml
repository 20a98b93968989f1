site_name: satpy_fy3
use_directory_urls: false  # so that the pages open from a folder too
strict: true
theme: {name: readthedocs, highlightjs: false, titles_only: true}  # Highlighting would load a script from the network.
extra_css: [style.css]
exclude_docs: "*.py"
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, show_source: false, members: false, separate_signature: true,
                    docstring_section_style: list, docstring_options: {returns_multiple_items: false}}
nav:
  - Introduction: index.md
  - How to:
      - cli.md
      - observations.md
      - expressions.md
      - export.md
      - pictures.md
      - passes.md
      - regions.md
      - gridding.md
      - matchups.md
      - monitoring.md
      - inputs.md
  - In Python:
      - python.md
      - satpy.md
      - xarray.md
      - sp3.md
      - reference.md
  - Readers:
      - fy3_generic_l2: readers/fy3_generic_l2.md
      - fy3_gnos_ie_l1: readers/fy3_gnos_ie_l1.md
      - fy3_gnos_pod_l1: readers/fy3_gnos_pod_l1.md
      - fy3_mwhs_l1: readers/fy3_mwhs_l1.md
      - fy3_mwri_crm_l2: readers/fy3_mwri_crm_l2.md
      - fy3_mwri_daily_l2: readers/fy3_mwri_daily_l2.md
      - fy3_mwri_l1: readers/fy3_mwri_l1.md
      - fy3_mwts_l1: readers/fy3_mwts_l1.md
      - fy3_pmr_l2: readers/fy3_pmr_l2.md
      - fy3_sounder_bufr: readers/fy3_sounder_bufr.md
      - fy3_windrad_l1: readers/fy3_windrad_l1.md
      - fy3_windrad_l2: readers/fy3_windrad_l2.md
  - Methods and validation:
      - composites.md
      - vapour.md
      - winds.md
      - occultations.md
      - validation.md
  - For operators:
      - operations.md
      - errors.md
      - formats.md
      - performance.md
  - For developers:
      - extending.md

title: Kalman Filtering for Repeated Surveys
author: The kfteach authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", "**.ipynb", _build, kfteach, tests, tools, benchmarks]

execute:
  execute_notebooks: cache
  timeout: 600 # a cell may have to wait for the compiler
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, linkify, substitution]

sphinx:
  extra_extensions:
    - sphinx_exercise
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    language: en
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_execution_show_tb: true
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
      use_download_button: true

# Jupyter Book 1 settings. book/reference/building.md explains the build.
title: The improved chaotic firefly algorithm
project: The improved chaotic firefly algorithm
author: the ICFA book contributors
copyright: "2026"
logo: book/_static/logo.svg

only_build_toc_files: true
# ".*" keeps .venv out. The assignment masters hold solutions and must never be read.
exclude_patterns: [".*", _build, notebooks/assignments, notebooks/experiments, course]

execute:
  execute_notebooks: cache  # filled afresh by book/_ext/companion/execution.py
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [icfa/data/references.bib]  # in the package, for papermill's engine

html:
  favicon: book/_static/logo.svg
  extra_footer: >-
    <p>An independent companion to Brajević and Stanimirović (2018).
    The paper's authors have no part in it.</p>

latex:
  use_jupyterbook_latex: false

# The extension fills this in from ICFA_REPOSITORY_URL.
repository:
  url: ""
  branch: main

sphinx:
  recursive_update: true  # without it the menu button is dead on phones
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    book._ext.companion: .  # from the root, so that it can import course/
    book._ext.lab: .
  config:
    language: en
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    myst_heading_anchors: 3
    bibtex_reference_style: round
    bibtex_default_style: plain
    default_role: literal
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    html_static_path: [book/_static]
    html_css_files: [book.css, player.css]
    html_js_files: [book.js, player.js]
    html_context:
      default_mode: auto  # unset, the theme logs an error on a first visit
    html_theme_options:
      navbar_persistent: []  # otherwise a second search bar appears
      pygments_dark_style: github-dark
      use_fullscreen_button: false
      logo:
        text: The improved chaotic firefly algorithm
        alt_text: A firefly

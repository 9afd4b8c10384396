format: jb-book
root: book/index
parts:
  - caption: At a glance
    chapters:
      - file: book/start
      - file: book/scorecard
      - file: book/lab
  - caption: The algorithm
    numbered: 1
    chapters:
      - file: notebooks/01_firefly_equation
      - file: notebooks/02_gauss_map
      - file: notebooks/03_equation_6
      - file: notebooks/04_reflection
  - caption: The paper's experiments
    numbered: 1
    chapters:
      - file: notebooks/05_test_functions
      - file: notebooks/06_pg_study
      - file: notebooks/07_comparison
      - file: notebooks/08_rivals
      - file: notebooks/09_scn_analysis
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/10_off_the_diagonal
      - file: notebooks/11_hybrid
      - file: notebooks/12_your_own_problem
      - file: notebooks/13_your_own_optimiser
      - file: notebooks/14_is_icfa_alone
  - caption: Appendices
    chapters:
      - file: book/teaching
      - file: book/errata
      - file: book/notation
      - file: book/bibliography
  - caption: Reference
    chapters:
      - file: book/reference/minimize
      - file: book/reference/rerunning
      - file: book/reference/studies
      - file: book/reference/audit
      - file: book/reference/files
      - file: book/reference/statistics
      - file: book/reference/performance
      - file: book/reference/api
      - file: book/reference/building

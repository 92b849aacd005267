format: jb-book
root: index
parts:
  - caption: Polls
    numbered: 1
    chapters:
      # chapters 1-3
  - caption: State-space models
    numbered: 1
    chapters:
      # chapters 4-5
  - caption: Panels and small areas
    numbered: 1
    chapters:
      # chapters 6-9
  - caption: Honest errors, and your own data
    numbered: 1
    chapters:
      # chapters 10-12
  - caption: Appendices
    chapters:
      - file: appendices/reproduction
      - file: appendices/api
      - file: appendices/data

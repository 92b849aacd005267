format: jb-book
root: index
parts:
  - caption: Polls
    numbered: 1
    chapters:
      - file: chapters/01-pocket-calculator
      - file: chapters/02-when-smoothing-helps
      - file: chapters/03-moment-objects
  # Uncomment this part with the first of chapters 4-5; a part may not be empty.
  # - caption: State-space models
  #   numbered: 1
  #   chapters:
  # Uncomment this part with the first of chapters 6-9; a part may not be empty.
  # - caption: Panels and small areas
  #   numbered: 1
  #   chapters:
  # Uncomment this part with the first of chapters 10-12; a part may not be empty.
  # - caption: Honest errors, and your own data
  #   numbered: 1
  #   chapters:
  - caption: Appendices
    chapters:
      - file: appendices/reproduction
      - file: appendices/api
      - file: appendices/data

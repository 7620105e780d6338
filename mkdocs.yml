site_name: sdpframe
theme:
  name: readthedocs
validation:
  anchors: warn
markdown_extensions: [tables, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
nav:
  - index.md
  - Solving:
      - usage.md
      - convex.md
      - entropy.md
      - command-line.md
      - families.md
      - exact.md
      - integers.md
      - cvxpy.md
      - formats.md
      - verdicts.md
      - bounds.md
      - digits.md
      - limits.md
      - checkpoints.md
      - studies.md
      - methods.md
  - Gallery: [gallery-control.md, gallery-quantum.md, gallery-statistics.md, gallery-squares.md, gallery-integers.md]
  - How it works:
      - architecture.md
      - mathematics.md
      - low-rank.md
      - interior-point.md
      - sparsity.md
      - symmetry.md
      - faces.md
  - Extending:
      - plugins.md
      - new-step.md
      - new-reduction.md
      - new-cone.md
      - new-stage.md
      - contributing.md
  - Reference:
      - reference.md
      - reference-parts.md
  - Measurements:
      - benchmarks.md
      - paper.md

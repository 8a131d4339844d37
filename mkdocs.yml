site_name: submin
site_description: Exact minimization of sums of submodular functions by maximum flow, with a proof
use_directory_urls: false
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
watch: [README.md, examples, src]

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Recipes: recipes.md
  - Gallery: examples.md
  - Guides:
      - modelling.md
      - parametric.md
      - loops.md
      - labels.md
      - graph-applications.md
      - image-and-text-applications.md
      - corpora.md
      - distributed.md
      - planar.md
      - migrating.md
  - Reference:
      - api.md
      - formats.md
      - guarantees.md
      - benchmarks.md
  - Internals:
      - contributing.md
      - architecture.md
      - algorithms.md
      - testing.md

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            # The docstrings describe several parameters at once, and annotations give the types.
            docstring_options: {warnings: false}
            docstring_section_style: list
            # The second pattern names methods that only the solvers call.
            filters: ["!^_", "!^(of|check|reach|roots|sum_values|terminals)$"]
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false

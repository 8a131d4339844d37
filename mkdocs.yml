# There is no list of pages here: docs/tools/hooks.py takes their order from the README.
site_name: submin
site_description: Exact minimization of sums of submodular functions by maximum flow, with a proof
use_directory_urls: false
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
watch: [README.md, src]

validation:
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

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

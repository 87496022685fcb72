# The checks of .ci/lint, with the tools of the active environment, so that their versions are
# pinned in .ci/requirements.txt alone. The slow ones wait for a push.
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff
        entry: ruff check --fix
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, pyi]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^python/
        pass_filenames: false
      - id: clang-format
        name: clang-format
        entry: clang-format -i
        language: system
        types_or: [c, c++]
      - id: clang-tidy
        name: clang-tidy
        entry: bash .ci/lint clang-tidy --
        language: system
        files: ^cpp/.*\.cpp$
        require_serial: true
        stages: [pre-push]
      - id: scripts
        name: actionlint and shellcheck
        entry: bash .ci/lint scripts
        language: system
        files: ^\.(ci|github)/
        pass_filenames: false
        stages: [pre-push]

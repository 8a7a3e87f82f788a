version: v2
lint:
  use: [STANDARD, COMMENT_SERVICE, COMMENT_RPC]
  # The folders follow the Python package, so that the generated imports work.
  except: [PACKAGE_DIRECTORY_MATCH]

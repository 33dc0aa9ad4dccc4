"""What `ttld model` does: a question from flags, a file or a log, put to `ttld.models`."""

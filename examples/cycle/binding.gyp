{
  "target_defaults": {
    # jest-mpatrol needs no special build. Debug information adds file and line to its messages.
    "cflags": ["-g"],
  },
  "targets": [
    {"target_name": "buggy", "sources": ["src/binding.cc", "src/buggy.cc"]},
    {"target_name": "fixed", "sources": ["src/binding.cc", "src/fixed.cc"]},
  ],
}

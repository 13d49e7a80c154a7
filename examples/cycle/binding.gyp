{
  "target_defaults": {
    # jest-mpatrol needs no special build. Debug information adds file and line to its messages, and the second
    # flag keeps a function in the stack during its last call.
    "cflags": ["-g", "-fno-optimize-sibling-calls"],
  },
  "targets": [
    {"target_name": "buggy", "sources": ["src/binding.cc", "src/buggy.cc"]},
    {"target_name": "fixed", "sources": ["src/binding.cc", "src/fixed.cc"]},
  ],
}

{
  "target_defaults": {
    "cflags": ["-g"],
    "sources": ["src/binding.cc"],
  },
  "targets": [
    {"target_name": "buggy", "sources": ["src/buggy.cc"]},
    {"target_name": "fixed", "sources": ["src/fixed.cc"]},
  ],
}

# Stands in for the file of this name among Node's headers, so that every version of Node builds the same core.
{
  "variables": { "node_engine%": "v8" },
  "target_defaults": {
    "default_configuration": "Release",
    "configurations": { "Release": {} },
    "cflags": ["-pthread", "-Wall", "-Wextra", "-Wno-unused-parameter"],
    "cflags_cc": ["-std=gnu++17", "-fno-rtti", "-fno-exceptions"]
  }
}

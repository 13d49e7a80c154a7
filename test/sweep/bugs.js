// The packages that have a confirmed bug, with what the message must hold. docs/sweep.md gives the evidence.
module.exports = {};

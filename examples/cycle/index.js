module.exports = require(`./build/Release/${process.env.VERSION ?? 'buggy'}.node`);

const { ThreadWorker } = require('poolifier');
const { double, spin, summarise } = require('./work');

module.exports = new ThreadWorker({ double, spin, summarise });

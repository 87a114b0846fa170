for (const [name, fn] of Object.entries(require('./real-work'))) {
  exports[name] = fn;
  exports[`${name}Batch`] =
    fn[Symbol.toStringTag] === 'AsyncFunction'
      ? (values) => Promise.all(values.map((value) => fn(value)))
      : (values) => values.map((value) => fn(value));
}

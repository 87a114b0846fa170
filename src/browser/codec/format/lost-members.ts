/* Explaining a TypeError depends on V8's wording and on classes' names, which a page has minified. */

export function noteInstance(): void {}

export function explainLoss(): void {}

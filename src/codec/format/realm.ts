/** Only V8 writes it on one line. */
const NATIVE_CODE = /\{\s*\[native code\]\s*\}$/;

const builtInNames = new WeakMap<object, string | null>();

/**
 * The name of the built-in class that has this prototype in some realm, or `null`. Under jest, and in
 * any `vm` context, there are several `Object.prototype`s, and none of them marks a user's class.
 */
export function builtInNameOf(prototype: object): string | null {
  let name = builtInNames.get(prototype);
  if (name === undefined) {
    const Class: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const isBuiltIn =
      typeof Class === 'function' &&
      Class.prototype === prototype &&
      NATIVE_CODE.test(Function.prototype.toString.call(Class).slice(-32));
    builtInNames.set(prototype, (name = isBuiltIn ? Class.name : null));
  }
  return name;
}

export function prototypeOf(value: object): object | null {
  return Object.getPrototypeOf(value) as object | null;
}

/** Whether the object has methods that a copy would lose. */
export function hasUserClass(value: object): boolean {
  const prototype = prototypeOf(value);
  return prototype !== null && builtInNameOf(prototype) === null;
}

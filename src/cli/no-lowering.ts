// Takes the place of src/lower-file.ts in dist/light.js.

export const NEEDS_LOWERING = new Error("this bundle cannot lower");

export function lowerFile(): never {
  throw NEEDS_LOWERING;
}

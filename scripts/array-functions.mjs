// The functions that plain-arrays.mjs writes calls to.

export function append$(list, items) {
  for (let at = 0; at < items.length; at++) list.push(items[at]);
  return list;
}

export function flatMap$(list, map) {
  const flat = [];
  for (let at = 0; at < list.length; at++) {
    const result = map(list[at], at, list);
    if (Array.isArray(result)) append$(flat, result);
    else flat.push(result);
  }
  return flat;
}

export function last$(list) {
  return list.length > 0 ? list[list.length - 1] : undefined;
}

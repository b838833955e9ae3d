"use strict";

// Reads what packing.py wrote.
async function unpack(text) {
  const letters = atob(text), deflated = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) deflated[at] = letters.charCodeAt(at);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const start = 4 + new DataView(bytes.buffer).getUint32(0, true), decoder = new TextDecoder(), known = new Map();

  function array([place, length, width]) {
    const own = bytes.subarray(start + place, start + place + length);
    if (!width) return JSON.parse(decoder.decode(own));
    const count = length / width, numbers = new Int32Array(count);
    for (let plane = 0; plane < width; plane++) {
      for (let at = 0; at < count; at++) numbers[at] |= own[plane * count + at] << (8 * plane);
    }
    for (let at = 0; at < count; at++) numbers[at] = (numbers[at] >>> 1) ^ -(numbers[at] & 1);
    return numbers;
  }

  // An array is only made when it is first asked for.
  function lazy(holder) {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.$) {
        const name = value.$.join();
        Object.defineProperty(holder, key, { get: () => known.get(name) ?? known.set(name, array(value.$)).get(name) });
      } else if (value && typeof value === "object") lazy(value);
    }
    return holder;
  }

  return lazy(JSON.parse(decoder.decode(bytes.subarray(4, start))));
}

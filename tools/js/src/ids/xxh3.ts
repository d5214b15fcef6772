// XXH3-64 with the seed 0, by which the id index is laid out. The packages that offer it are WebAssembly or native code,
// and a page's security policy may forbid the one as a browser does the other. Ids are short, so BigInt is quick enough.

const SECRET_HEX =
  "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671fcb79e64eccc0e578825ad07dccff7221" +
  "b8084674f743248ee03590e6813a264c3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8" +
  "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364eac5ac8334d3ebc3c581a0fffa1363eb" +
  "170ddd51b7f0da49d316552629d4689e2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e";
const SECRET = new DataView(Uint8Array.from(SECRET_HEX.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16)).buffer);

const PRIME32 = [0x9e3779b1n, 0x85ebca77n, 0xc2b2ae3dn];
const PRIME64 = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const STRIPE_BYTES = 64;
const STRIPES_PER_BLOCK = 16;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const u32 = (view: DataView, at: number): bigint => BigInt(view.getUint32(at, true));
const u64 = (view: DataView, at: number): bigint => view.getBigUint64(at, true);
const secretPair = (at: number): bigint => u64(SECRET, at) ^ u64(SECRET, at + 8);
const xorShift = (value: bigint, bits: bigint): bigint => value ^ (value >> bits);
const rotateLeft = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (value >> (64n - bits));

function foldedProduct(a: bigint, b: bigint): bigint {
  const product = a * b;
  return wrap(product) ^ (product >> 64n);
}

function avalanche(sum: bigint): bigint {
  const mixed = wrap(xorShift(wrap(sum), 37n) * 0x165667919e3779f9n);
  return xorShift(mixed, 32n);
}

function avalancheOfXxh64(value: bigint): bigint {
  const once = wrap(xorShift(value, 33n) * PRIME64[1]);
  const twice = wrap(xorShift(once, 29n) * PRIME64[2]);
  return xorShift(twice, 32n);
}

function mix16(input: DataView, at: number, secretAt: number): bigint {
  return foldedProduct(u64(input, at) ^ u64(SECRET, secretAt), u64(input, at + 8) ^ u64(SECRET, secretAt + 8));
}

function hashUpTo3(bytes: Uint8Array): bigint {
  const length = bytes.length;
  const combined = bytes[length - 1] | (length << 8) | (bytes[0] << 16) | (bytes[length >> 1] << 24);
  return avalancheOfXxh64(BigInt(combined >>> 0) ^ u32(SECRET, 0) ^ u32(SECRET, 4));
}

function hashUpTo8(input: DataView, length: number): bigint {
  const multiplier = 0x9fb21c651e98df25n;
  let hash = ((u32(input, 0) << 32n) | u32(input, length - 4)) ^ secretPair(8);
  hash ^= rotateLeft(hash, 49n) ^ rotateLeft(hash, 24n);
  hash = wrap(hash * multiplier);
  hash ^= (hash >> 35n) + BigInt(length);
  return xorShift(wrap(hash * multiplier), 28n);
}

function hashUpTo16(input: DataView, length: number): bigint {
  const low = u64(input, 0) ^ secretPair(24);
  const high = u64(input, length - 8) ^ secretPair(40);
  const scratch = new DataView(new ArrayBuffer(8));
  scratch.setBigUint64(0, low, true);
  const swapped = scratch.getBigUint64(0, false);
  return avalanche(BigInt(length) + swapped + high + foldedProduct(low, high));
}

function hashUpTo128(input: DataView, length: number): bigint {
  let sum = BigInt(length) * PRIME64[0];
  for (let round = 0; 32 * round < length; round++) {
    sum += mix16(input, 16 * round, 32 * round);
    sum += mix16(input, length - 16 * (round + 1), 32 * round + 16);
  }
  return avalanche(sum);
}

function hashUpTo240(input: DataView, length: number): bigint {
  let sum = BigInt(length) * PRIME64[0];
  for (let at = 0; at < 128; at += 16) sum += mix16(input, at, at);
  sum = avalanche(sum);
  for (let at = 128; at + 16 <= length; at += 16) sum += mix16(input, at, at - 128 + 3);
  return avalanche(sum + mix16(input, length - 16, 119));
}

function accumulateStripe(lanes: BigUint64Array, input: DataView, at: number, secretAt: number): void {
  for (let lane = 0; lane < lanes.length; lane++) {
    const value = u64(input, at + 8 * lane);
    const keyed = value ^ u64(SECRET, secretAt + 8 * lane);
    lanes[lane ^ 1] += value;
    lanes[lane] += BigInt.asUintN(32, keyed) * (keyed >> 32n);
  }
}

function scramble(lanes: BigUint64Array): void {
  for (let lane = 0; lane < lanes.length; lane++) {
    lanes[lane] = (xorShift(lanes[lane], 47n) ^ u64(SECRET, 128 + 8 * lane)) * PRIME32[0];
  }
}

function hashLong(input: DataView, length: number): bigint {
  const lanes = BigUint64Array.of(PRIME32[2], ...PRIME64.slice(0, 4), PRIME32[1], PRIME64[4], PRIME32[0]);
  for (let stripe = 0; (stripe + 1) * STRIPE_BYTES < length; stripe++) {
    const inBlock = stripe % STRIPES_PER_BLOCK;
    accumulateStripe(lanes, input, stripe * STRIPE_BYTES, 8 * inBlock);
    if (inBlock === STRIPES_PER_BLOCK - 1) scramble(lanes);
  }
  accumulateStripe(lanes, input, length - STRIPE_BYTES, 121);
  let sum = BigInt(length) * PRIME64[0];
  for (let lane = 0; lane < lanes.length; lane += 2) {
    sum += foldedProduct(lanes[lane] ^ u64(SECRET, 11 + 8 * lane), lanes[lane + 1] ^ u64(SECRET, 19 + 8 * lane));
  }
  return avalanche(sum);
}

export function xxh3(bytes: Uint8Array): bigint {
  const length = bytes.length;
  const input = new DataView(bytes.buffer, bytes.byteOffset, length);
  if (length === 0) return avalancheOfXxh64(secretPair(56));
  if (length <= 3) return hashUpTo3(bytes);
  if (length <= 8) return hashUpTo8(input, length);
  if (length <= 16) return hashUpTo16(input, length);
  if (length <= 128) return hashUpTo128(input, length);
  if (length <= 240) return hashUpTo240(input, length);
  return hashLong(input, length);
}

// The build copies this part of the library in here, since the whole of it would take 3 MiB of each installation.
export { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';

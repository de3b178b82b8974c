// A server's own data types, which node-opcua's server can only take from a node set file.
const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('../support/programs');

const STANDARD =
  require.resolve('../../companions/opcua/node_modules/node-opcua-nodesets/nodesets/Opc.Ua.NodeSet2.xml');

function dataType([name, { fields, isUnion = false, subtypeOf = isUnion ? 12756 : 22 }]) {
  const head = `<UADataType NodeId="ns=1;s=${name}Type" BrowseName="1:${name}">
      <DisplayName>${name}</DisplayName>
      <References><Reference ReferenceType="i=45" IsForward="false">i=${subtypeOf}</Reference></References>`;
  if (!fields) return `${head}</UADataType>`;
  const members = Object.entries(fields).map(([field, spec]) => {
    const [, type, mark] = /^(\w+)(\[\]|\?)?$/.exec(spec);
    const id = /^\d+$/.test(type) ? `i=${type}` : `ns=1;s=${type}Type`;
    return `<Field Name="${field}" DataType="${id}" ValueRank="${mark === '[]' ? 1 : -1}" IsOptional="${mark === '?'}"/>`;
  });
  return `${head}
      <Definition Name="1:${name}" IsUnion="${isUnion}">${members.join('')}</Definition>
    </UADataType>
    <UAObject NodeId="ns=1;s=${name}Binary" BrowseName="Default Binary">
      <DisplayName>Default Binary</DisplayName>
      <References>
        <Reference ReferenceType="i=38" IsForward="false">ns=1;s=${name}Type</Reference>
        <Reference ReferenceType="i=40">i=76</Reference>
      </References>
    </UAObject>`;
}

/**
 * The files for a server's `nodeset_filename`. The type `Name` has the id `s=NameType`. A field's type is the number of
 * a standard type or the name of one of `types`, with `[]` for an array or `?` for an optional field.
 */
function nodeSetFiles(uri, types) {
  const file = path.join(temporaryFolder(), 'structures.xml');
  fs.writeFileSync(
    file,
    `<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
      <NamespaceUris><Uri>${uri}</Uri></NamespaceUris>${Object.entries(types).map(dataType).join('')}
    </UANodeSet>`,
  );
  return [STANDARD, file];
}

module.exports = { nodeSetFiles };

<?xml version="1.0" encoding="UTF-8"?>
<!-- A strip over ground between two 50 ohm ports, in mm. The mesh lines follow the inputs. -->
<openEMS>
  <FDTD NumberOfTimesteps="2500" endCriteria="1e-30" f_max="3e9">
    <Excitation Type="0" f0="1.5e9" fc="1.5e9"/>
    <BoundaryCond xmin="MUR" xmax="MUR" ymin="MUR" ymax="MUR" zmin="PEC" zmax="MUR"/>
  </FDTD>
  <ContinuousStructure CoordSystem="0">
    <RectilinearGrid DeltaUnit="0.001" CoordSystem="0">
      <XLines>-20,-12,-5,0,5,10,15,20,25,30,35,40,45,52,60</XLines>
      <YLines>-25,-17,-11,-7,{{ -width / 2 }},0,{{ width / 2 }},7,11,17,25</YLines>
      <ZLines>0,{{ height / 2 }},{{ height }},5,8,13,19,26</ZLines>
    </RectilinearGrid>
    <Properties>
      <Material Name="substrate">
        <Property Epsilon="{{ permittivity }}"/>
        <Primitives><Box Priority="0">
          <P1 X="-5" Y="-11" Z="0"/><P2 X="45" Y="11" Z="{{ height }}"/>
        </Box></Primitives>
      </Material>
      <Metal Name="strip">
        <Primitives><Box Priority="10">
          <P1 X="0" Y="{{ -width / 2 }}" Z="{{ height }}"/><P2 X="40" Y="{{ width / 2 }}" Z="{{ height }}"/>
        </Box></Primitives>
      </Metal>
      <LumpedElement Name="port_resist" Direction="2" Caps="1" R="50">
        <Primitives>
          <Box Priority="5"><P1 X="0" Y="0" Z="0"/><P2 X="0" Y="0" Z="{{ height }}"/></Box>
          <Box Priority="5"><P1 X="40" Y="0" Z="0"/><P2 X="40" Y="0" Z="{{ height }}"/></Box>
        </Primitives>
      </LumpedElement>
      <Excitation Name="port_excite_1" Type="0" Excite="0,0,-1">
        <Primitives><Box Priority="5"><P1 X="0" Y="0" Z="0"/><P2 X="0" Y="0" Z="{{ height }}"/></Box></Primitives>
      </Excitation>
      <!-- Probes named port_ut_N and port_it_N make the port N. -->
      <ProbeBox Name="port_ut_1" Type="0" Weight="-1">
        <Primitives><Box Priority="5"><P1 X="0" Y="0" Z="0"/><P2 X="0" Y="0" Z="{{ height }}"/></Box></Primitives>
      </ProbeBox>
      <ProbeBox Name="port_it_1" Type="1" Weight="1" NormDir="2">
        <Primitives><Box Priority="5"><P1 X="0" Y="0" Z="{{ height / 4 }}"/><P2 X="0" Y="0" Z="{{ height / 4 }}"/></Box></Primitives>
      </ProbeBox>
      <ProbeBox Name="port_ut_2" Type="0" Weight="-1">
        <Primitives><Box Priority="5"><P1 X="40" Y="0" Z="0"/><P2 X="40" Y="0" Z="{{ height }}"/></Box></Primitives>
      </ProbeBox>
      <ProbeBox Name="port_it_2" Type="1" Weight="1" NormDir="2">
        <Primitives><Box Priority="5"><P1 X="40" Y="0" Z="{{ height / 4 }}"/><P2 X="40" Y="0" Z="{{ height / 4 }}"/></Box></Primitives>
      </ProbeBox>
    </Properties>
  </ContinuousStructure>
</openEMS>

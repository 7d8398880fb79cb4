<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="7" classificationMax="30">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="8" color="#fffbd6" alpha="255" label="7 – 8 mm" />
          <item value="9" color="#eff5c0" alpha="255" label="8 – 9 mm" />
          <item value="10" color="#daeeb0" alpha="255" label="9 – 10 mm" />
          <item value="11" color="#b8e1ae" alpha="255" label="10 – 11 mm" />
          <item value="12" color="#95d4b2" alpha="255" label="11 – 12 mm" />
          <item value="14" color="#71c5b9" alpha="255" label="12 – 14 mm" />
          <item value="16" color="#57b3c0" alpha="255" label="14 – 16 mm" />
          <item value="18" color="#41a0c5" alpha="255" label="16 – 18 mm" />
          <item value="20" color="#3d88c1" alpha="255" label="18 – 20 mm" />
          <item value="22.5" color="#3d70b9" alpha="255" label="20 – 22.5 mm" />
          <item value="25" color="#4457ac" alpha="255" label="22.5 – 25 mm" />
          <item value="27.5" color="#484096" alpha="255" label="25 – 27.5 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="27.5 – 30 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>

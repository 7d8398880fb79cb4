<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="9" classificationMax="30">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="10" color="#fffbd6" alpha="255" label="9 – 10 mm" />
          <item value="11" color="#ebf4bb" alpha="255" label="10 – 11 mm" />
          <item value="12" color="#cce9af" alpha="255" label="11 – 12 mm" />
          <item value="14" color="#a4daaf" alpha="255" label="12 – 14 mm" />
          <item value="16" color="#78c8b8" alpha="255" label="14 – 16 mm" />
          <item value="18" color="#57b3c0" alpha="255" label="16 – 18 mm" />
          <item value="20" color="#409bc5" alpha="255" label="18 – 20 mm" />
          <item value="22.5" color="#3b7fc0" alpha="255" label="20 – 22.5 mm" />
          <item value="25" color="#4161b1" alpha="255" label="22.5 – 25 mm" />
          <item value="27.5" color="#48459b" alpha="255" label="25 – 27.5 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="27.5 – 30 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>

<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="18" classificationMax="70">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="20" color="#fffbd6" alpha="255" label="18 – 20 mm" />
          <item value="22.5" color="#edf5be" alpha="255" label="20 – 22.5 mm" />
          <item value="25" color="#d3ebaf" alpha="255" label="22.5 – 25 mm" />
          <item value="27.5" color="#afdeae" alpha="255" label="25 – 27.5 mm" />
          <item value="30" color="#88ceb5" alpha="255" label="27.5 – 30 mm" />
          <item value="35" color="#64bdbc" alpha="255" label="30 – 35 mm" />
          <item value="40" color="#4aa9c4" alpha="255" label="35 – 40 mm" />
          <item value="45" color="#3e91c3" alpha="255" label="40 – 45 mm" />
          <item value="50" color="#3b77bd" alpha="255" label="45 – 50 mm" />
          <item value="55" color="#435cae" alpha="255" label="50 – 55 mm" />
          <item value="60" color="#484298" alpha="255" label="55 – 60 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="60 – 70 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
